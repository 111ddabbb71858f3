#!/usr/bin/env node
// This folder is CommonJS in syntax that Node 10 parses, so that an old Node gets as far as finding a newer one.
const { existsSync } = require('fs');
const { join } = require('path');
const { pathToFileURL } = require('url');
const { endLike, runNode } = require('./child-process.js');
const { findNode } = require('./find-node.js');

const entry = join(__dirname, '..', 'dist', 'src', 'cli', 'main.js');

function fail(error) {
  console.error(`portico: ${error.message}`);
  process.exit(1);
}

async function launch() {
  const node = findNode('22.13');
  if (!existsSync(entry)) throw new Error('this checkout is not built yet; run `npm run build`.');
  if (node !== process.execPath) return endLike(await runNode(node, [entry, ...process.argv.slice(2)]));

  // Left unhandled, so that a crash is reported as it would be without the launcher.
  import(pathToFileURL(entry).href);
}

launch().catch(fail);
