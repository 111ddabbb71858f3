import { deployment } from '../../test/faults/deployment.ts';
import { survivesKills } from '../../test/faults/kills.ts';
import { onEachEngine } from '../../test/support/databases.ts';

const KILLS = Number(process.env.FAULT_KILLS ?? 50);

onEachEngine('a server that is killed under write load', function (engine) {
  this.timeout((KILLS + 2) * 60_000);
  const site = deployment(engine);

  it(`loses nothing that it acknowledged and revives no used token, ${KILLS} times over`, async () => {
    console.log(`${await survivesKills(site, KILLS)} acknowledgements checked`);
  });
});
