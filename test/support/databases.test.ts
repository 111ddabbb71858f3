import { expect } from 'chai';
import { createConnection } from 'mysql2/promise';
import { mariadb } from './databases.ts';
import { needs } from './programs.ts';

async function query(url, sql) {
  const connection = await createConnection(url);
  try {
    const [rows] = await connection.query(sql);
    return rows;
  } finally {
    await connection.end();
  }
}

describe('the MariaDB of a test run', () => {
  needs('mariadb');

  it('hands out empty databases on one server', async () => {
    const [first, second] = await Promise.all([mariadb.createDatabase(), mariadb.createDatabase()]);
    await query(first, 'CREATE TABLE notes (id INT PRIMARY KEY)');

    expect(await query(first, 'SHOW TABLES')).to.have.length(1);
    expect(await query(second, 'SHOW TABLES')).to.deep.equal([]);
    expect(new URL(second).host).to.equal(new URL(first).host);
  });

  it('defaults to latin1 and ignores case', async () => {
    const rows = await query(await mariadb.createDatabase(), 'SELECT @@collation_database AS name');

    expect(rows).to.deep.equal([{ name: 'latin1_swedish_ci' }]);
  });
});
