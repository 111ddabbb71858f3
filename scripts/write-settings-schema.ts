import { writeFileSync } from 'node:fs';
import { packagePath } from '../src/config/package-files.ts';
import { settingsJsonSchema } from '../src/config/settings-json-schema.ts';

writeFileSync(packagePath('config', 'portico.schema.json'), `${JSON.stringify(settingsJsonSchema(), null, 2)}\n`);
