import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'chai';
import { sqlite } from '../support/databases.ts';
import { runningPortico } from '../support/portico.ts';
import { routesOf, servedDocument } from './callers.ts';

function valuesOf(key, node) {
  if (typeof node !== 'object' || node === null) return [];
  return Object.entries(node).flatMap(([name, value]) => (name === key ? [value] : valuesOf(key, value)));
}

describe('the OpenAPI document', () => {
  const portico = runningPortico(sqlite);
  let document;
  before(async () => (document = await servedDocument(portico)));

  it('is valid OpenAPI 3.1, and names the issuer', async () => {
    const validator = new Validator();
    expect(await validator.validate(structuredClone(document))).to.deep.equal({ valid: true });
    expect(validator.version).to.equal('3.1');
    expect(document.servers).to.deep.equal([{ url: `${portico.issuer}/api/v1` }]);
  });

  it('holds valid JSON Schemas', () => {
    const ajv = new Ajv2020();
    for (const schema of [...Object.values(document.components.schemas), ...valuesOf('schema', document.paths)])
      expect(ajv.validateSchema(schema), ajv.errorsText()).to.equal(true);
  });

  it('resolves every $ref, and uses every component', () => {
    const components = Object.keys(document.components.schemas).map((name) => `#/components/schemas/${name}`);
    expect([...new Set(valuesOf('$ref', document))]).to.have.members(components);
  });

  it('gives each route its own id and declares its path parameters', () => {
    const routes = routesOf(document);
    expect(new Set(routes.map(({ operation }) => operation.operationId)).size).to.equal(routes.length);
    for (const { path, operation } of routes) {
      const declared = operation.parameters.filter((one) => one.in === 'path').map(({ name }) => `{${name}}`);
      expect(declared).to.deep.equal(path.match(/\{\w+\}/g) ?? []);
    }
  });
});
