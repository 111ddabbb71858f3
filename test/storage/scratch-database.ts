import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TABLES } from '../../src/installation/open-core.ts';
import { openDatabase } from '../../src/storage/open-database.ts';

/** A new database that can be opened many times, as by many nodes. */
export class ScratchDatabase {
  location;
  #opened = [];

  async create(engine) {
    const data_dir = mkdtempSync(join(tmpdir(), 'portico-storage-'));
    this.location = { data_dir, database_url: await engine.createDatabase() };
  }

  async open(migrations?) {
    const entities = TABLES.map(({ entity }) => entity);
    const db = await openDatabase(this.location, entities, migrations);
    this.#opened.push(db);
    return db;
  }

  async destroy() {
    for (const db of this.#opened.splice(0)) if (db.read.dataSource.isInitialized) await db.close();
    if (this.location) rmSync(this.location.data_dir, { recursive: true, force: true });
  }
}

/** Call in a describe body: one database for the suite, opened by two nodes as `db` and `other`. */
export function twoNodes(engine) {
  const scratch = new ScratchDatabase();
  const nodes = { scratch, db: undefined, other: undefined };
  before('open the database', async () => {
    await scratch.create(engine);
    nodes.db = await scratch.open();
    nodes.other = await scratch.open();
  });
  after('close the database', () => scratch.destroy());
  return nodes;
}

/** What `work` throws or rejects with. */
export async function failureOf(work) {
  try {
    await work();
  } catch (error) {
    return error;
  }
  throw new Error('Expected a failure, but it succeeded');
}
