import { z } from 'zod';
import { packageVersion } from '../../config/package-files.ts';
import { OPERATIONS } from '../operations.ts';
import { PROBLEM_TYPE, problemOutput } from './problem.ts';

type Json = Record<string, unknown>;
type Described = (typeof OPERATIONS)[number];

const IF_MATCH = {
  name: 'If-Match',
  in: 'header',
  description: 'The ETag that was read. A stale one gets 412.',
  schema: { type: 'string' },
};

/** Converts schemas, and collects those with an id as the document's components. */
class Schemas {
  readonly components: Json = {};

  of(schema: z.ZodType, io: 'input' | 'output'): Json {
    // Wrapped, so that a schema with an id becomes a reference even at the top.
    const converted = JSON.stringify(z.toJSONSchema(z.object({ value: schema }), { io }));
    const { properties, $defs } = JSON.parse(converted.replaceAll('"#/$defs/', '"#/components/schemas/'));
    Object.assign(this.components, $defs);
    return properties.value;
  }
}

function parametersOf(op: Described, schemas: Schemas): Json[] {
  const inPath = [...op.path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const properties = op.query ? (schemas.of(op.query, 'input').properties as Json) : {};
  const inQuery = Object.entries(properties).map(([name, schema]) => ({ name, in: 'query', schema }));
  return [...inPath, ...inQuery, ...(op.versioned ? [IF_MATCH] : [])];
}

function describe(op: Described, schemas: Schemas): Json {
  const success = op.response
    ? {
        [op.creates ? 201 : 200]: {
          description: 'Done',
          content: { 'application/json': { schema: schemas.of(op.response, 'output') } },
        },
      }
    : { 204: { description: 'Done' } };
  const problem = {
    description: 'A problem',
    content: { [PROBLEM_TYPE]: { schema: schemas.of(problemOutput, 'output') } },
  };
  return {
    operationId: op.id,
    tags: [op.tag],
    summary: op.summary,
    description: op.right && `Needs the right ${op.right}.`,
    security: [{ bearer: [op.scope ?? 'admin'] }],
    parameters: parametersOf(op, schemas),
    requestBody: op.body && { content: { 'application/json': { schema: schemas.of(op.body, 'input') } } },
    responses: { ...success, default: problem },
  };
}

/** Made from the schemas that check the requests, so the two cannot drift apart. */
export function openApiDocument(baseUrl: string): Json {
  const schemas = new Schemas();
  const paths: Record<string, Json> = {};
  for (const op of OPERATIONS) paths[op.path] = { ...paths[op.path], [op.method.toLowerCase()]: describe(op, schemas) };
  const bearer = { type: 'http', scheme: 'bearer', description: 'An access key, or an opaque access token.' };
  return {
    openapi: '3.1.0',
    info: { title: 'Portico', version: packageVersion(), license: { name: 'MIT', identifier: 'MIT' } },
    servers: [{ url: baseUrl }],
    paths,
    components: { schemas: schemas.components, securitySchemes: { bearer } },
  };
}
