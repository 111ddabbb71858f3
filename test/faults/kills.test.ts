import { sqlite } from '../support/databases.ts';
import { deployment } from './deployment.ts';
import { survivesKills } from './kills.ts';

describe('a server that is killed under write load', function () {
  this.timeout(180_000);
  const site = deployment(sqlite);

  it('loses nothing that it acknowledged and revives no used token, three times over', () => survivesKills(site, 3));
});
