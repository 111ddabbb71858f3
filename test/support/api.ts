import addFormats from 'ajv-formats';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'chai';
import { answerOf } from './app.ts';

let contract;

async function loadContract(portico) {
  const document = await (await portico.fetch('/api/v1/openapi.json')).json();
  const ajv = addFormats(new Ajv2020({ strict: false }));
  ajv.addSchema(document, 'api');
  return { document, ajv };
}

/** Fails the test unless the served OpenAPI document describes this very answer. */
async function checkAgainstDocument(portico, method, path, { status, headers, body }) {
  const { document, ajv } = await (contract ??= loadContract(portico));
  const template = Object.keys(document.paths).find((key) =>
    new RegExp(`^${key.replaceAll(/\{\w+\}/g, '[^/]+')}$`).test(path.split('?')[0]),
  );
  const responses = document.paths[template]?.[method.toLowerCase()]?.responses;
  if (status < 400) expect(responses, `${method} ${path}`).to.have.property(String(status));
  if (status === 204) return expect(body).to.equal('');

  expect(headers.get('content-type')).to.contain(status < 400 ? 'application/json' : 'application/problem+json');
  const pointer = [
    'paths',
    template,
    method.toLowerCase(),
    'responses',
    status,
    'content',
    'application/json',
    'schema',
  ]
    .map((part) => encodeURIComponent(String(part).replaceAll('/', '~1')))
    .join('/');
  const validate = ajv.getSchema(`api#/${status < 400 ? pointer : 'components/schemas/Problem'}`);
  expect(validate(body), `${method} ${path}: ${ajv.errorsText(validate.errors)}`).to.equal(true);
}

/** Calls /api/v1, and checks every answer against the OpenAPI document. */
export class Api {
  portico;
  bearer;

  constructor(portico, bearer) {
    this.portico = portico;
    this.bearer = bearer;
  }

  async send(method, path, body?, headers = {}) {
    const response = await this.portico.fetch(`/api/v1${path}`, {
      method,
      body: body === undefined ? undefined : JSON.stringify(body),
      headers: {
        ...(this.bearer && { authorization: `Bearer ${this.bearer}` }),
        ...(body !== undefined && { 'content-type': 'application/json' }),
        ...headers,
      },
    });
    const answer = await answerOf(response);
    await checkAgainstDocument(this.portico, method, path, answer);
    return answer;
  }

  /** Returns the body, and fails unless the call succeeded. */
  async ok(method, path, body?) {
    const answer = await this.send(method, path, body);
    expect(answer.status, `${method} ${path}: ${JSON.stringify(answer.body)}`).to.be.below(300);
    return answer.body;
  }
}
