// Preloaded into a measured process, since Node does not tell a parent what its child used.
import { writeSync } from 'node:fs';

process.on('exit', () => writeSync(3, JSON.stringify(process.resourceUsage())));
