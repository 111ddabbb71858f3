import { expect } from 'chai';
import * as fc from 'fast-check';
import { onEachEngine } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { routesOf, servedDocument, unique, WITH_CONSOLE, withToken } from './callers.ts';

const SEED = 38;
const RUNS = 250;

// U+FDFA grows eighteenfold when folded; the lengths are those of the columns and one beyond.
const filler = fc.tuple(fc.constantFrom('a', '€', '😀', '\uFDFA'), fc.constantFrom(14, 64, 100, 255, 256, 1021));
const text = fc.oneof(
  fc.constantFrom(
    '',
    ' ',
    '\0',
    'a\0b',
    '\uD800',
    "' OR 1=1 --",
    '?',
    '%',
    '\\',
    '__proto__',
    'constructor',
    'toString',
  ),
  fc.constantFrom(
    '-1',
    '1e400',
    '0000-01-01',
    '9999-12-31T23:59:59-23:59',
    '2030-02-30',
    'a@b',
    'http://[',
    'x:',
    '1d',
  ),
  filler.map(([character, length]) => character.repeat(length)),
  fc.string({ unit: 'binary', maxLength: 12 }),
);
const anything = fc.oneof(
  text,
  fc.constantFrom(null, -1, 2 ** 53 - 1, 1e308, [], {}, [null]),
  fc.jsonValue({ maxDepth: 2 }),
);
const position = fc.oneof(text, fc.maxSafeInteger(), anything);
const orders = ['created_at ASC', 'id ASC', 'id DESC', 'name_key ASC', 'client_id ASC'];
const cursor = fc
  .tuple(fc.constantFrom(...orders), position, position)
  .map((content) => Buffer.from(JSON.stringify(content)).toString('base64url'));
const encoded = (value) => encodeURIComponent(value.toWellFormed());
const segment = fc.oneof(text.map(encoded), fc.constantFrom('%', '%ff', '%c0%80', '%ed%a0%80', '%2f'));

/** Mostly of the shape that the schema asks for, so that the values get past the first check. */
function near(schema, components) {
  const inner = (part) => near(part, components);
  if (schema.$ref) return inner(components[schema.$ref.split('/').at(-1)]);
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return fc.oneof(...choices.map(inner));
  if (schema.properties) {
    const fields = Object.entries(schema.properties).map(([name, part]) =>
      fc.tuple(fc.constant(name), fc.oneof({ weight: 4, arbitrary: inner(part) }, { weight: 1, arbitrary: anything })),
    );
    return fc.array(fc.oneof(...fields), { minLength: 1, maxLength: 2 }).map(Object.fromEntries);
  }
  if (schema.items) return fc.array(inner(schema.items), { maxLength: 3 });
  if (schema.enum) return fc.constantFrom(...schema.enum);
  if (schema.type === 'object') return fc.dictionary(text, anything, { maxKeys: 2 });
  return { string: text, boolean: fc.boolean(), integer: fc.maxSafeInteger() }[schema.type] ?? anything;
}

onEachEngine('bad input to the API', (engine) => {
  const portico = runningPortico(engine, WITH_CONSOLE);
  const BODIES = {
    users: () => ({ type: 'internal' }),
    groups: () => ({ name: unique('group') }),
    domains: () => ({ name: unique('domain') }),
    clients: () => ({ grant_types: ['client_credentials'] }),
    resources: () => ({ identifier: `urn:${unique('api')}`, clients: [] }),
  };
  const existing = {};
  let api, document, routes;
  before(async () => {
    api = await withToken(portico, { admin: true });
    document = await servedDocument(portico);
    routes = routesOf(document);
    for (const [kind, body] of Object.entries(BODIES)) {
      const { id, client_id, identifier } = await api.ok('POST', `/${kind}`, body());
      existing[kind] = encoded(id ?? client_id ?? identifier);
    }
  });

  const realPath = (path) => path.replace('{id}', existing[path.split('/')[1]]);
  const raw = (method, path, body?, type = 'application/json') =>
    portico.fetch(`/api/v1${path}`, {
      method,
      body,
      headers: { authorization: `Bearer ${api.bearer}`, 'content-type': type },
    });

  /** Returns the statuses that came up. */
  async function neverFails(requests, numRuns = RUNS) {
    const statuses = new Set();
    const property = fc.asyncProperty(requests, async ([method, path, body]) => {
      const response = await raw(method, path, JSON.stringify(body));
      await response.arrayBuffer();
      statuses.add(response.status);
      expect(response.status, JSON.stringify(portico.logs.findLast(({ err }) => err)?.err)).to.be.below(500);
    });
    await fc.assert(property, { seed: SEED, numRuns });
    return [...statuses];
  }

  it('in a body is never a server error', async () => {
    const requests = routes.flatMap(({ method, path, operation }) => {
      const schema = operation.requestBody?.content['application/json'].schema;
      if (!schema) return [];
      const valid = () => (path.endsWith('/keys') ? { name: 'key', scopes: ['read'] } : BODIES[path.slice(1)]?.());
      const arbitrary = near(schema, document.components.schemas).map((body) => [
        method,
        realPath(path),
        { ...valid(), ...body },
      ]);
      return { arbitrary, weight: /^\/(users|clients)(\/\{id\})?$/.test(path) ? 4 : 1 };
    });
    expect(await neverFails(fc.oneof(...requests))).to.include.members([200, 201, 400]);
  });

  it('in a query or a cursor is never a server error', async () => {
    const requests = routes.flatMap(({ method, path, operation }) => {
      const names = operation.parameters.filter((one) => one.in === 'query').map(({ name }) => name);
      if (!names.includes('cursor')) return [];
      const pair = fc.tuple(fc.constantFrom(...names, '__proto__'), segment).map((parts) => parts.join('='));
      const query = fc.oneof(
        cursor.map((value) => `cursor=${value}`),
        fc.array(pair, { minLength: 1, maxLength: 2 }).map((pairs) => pairs.join('&')),
      );
      return {
        arbitrary: query.map((value) => [method, `${realPath(path)}?${value}`]),
        weight: path === '/users' ? 6 : 1,
      };
    });
    expect(await neverFails(fc.oneof(...requests))).to.include.members([200, 400]);
  });

  it('in a path is never a server error', async () => {
    const withParameters = routes.filter(({ path }) => path.includes('{'));
    const requests = fc.tuple(fc.constantFrom(...withParameters), segment).map(([{ method, path }, value]) => {
      const template = path.match(/\{/g).length > 1 ? realPath(path) : path;
      return [method, template.replace(/\{\w+\}/, () => value)];
    });
    expect(await neverFails(requests, RUNS / 2)).to.include.members([400, 404]);
  });

  it('that is not usable JSON, or too much of it, is refused with its reason', async () => {
    for (const [status, code, body, type] of [
      [400, 'invalid_input', '{"login":'],
      [400, 'invalid_input', 'null'],
      [400, 'invalid_input', '{"prefs":{"a":"\\u0000"}}'],
      [400, 'invalid_input', '{"prefs":{"__proto__":{}}}'],
      [400, 'invalid_input', '{"prefs":{"a":1e999}}'],
      [400, 'invalid_input', `{"prefs":{"a":${'['.repeat(50_000)}${']'.repeat(50_000)}}}`],
      [400, 'invalid_input', JSON.stringify({ password: 'x'.repeat(400_000) })],
      [400, 'invalid_input', Buffer.from([0x22, 0xff, 0x22])],
      [415, 'unsupported_media_type', 'login=a', 'application/x-www-form-urlencoded'],
      [413, 'too_large', JSON.stringify({ notes: 'x'.repeat(530_000) })],
    ]) {
      expect(await (await raw('POST', '/users', body, type)).json()).to.include({ status, code });
    }
    expect((await raw('PUT', '/users')).headers.get('allow').split(', ')).to.have.members(['GET', 'POST']);
  });
});
