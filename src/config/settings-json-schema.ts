import { z } from 'zod';
import { settingsFields } from './settings-schema.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

const REFERENCE: JsonSchema = { type: 'string', pattern: '\\$\\{[A-Za-z_]\\w*\\}' };

/** JSON Schema patterns have no flags, so `[a-f]` with `i` is spelled `[a-fA-F]`. */
function keepIgnoringCase(schema: z.core.$ZodType, json: JsonSchema): void {
  const checks = schema instanceof z.ZodString ? (schema.def.checks ?? []) : [];
  const ignoresCase = checks.some(
    // oxlint-disable-next-line no-underscore-dangle -- zod publishes the definition of a check under this name
    (check) => check instanceof z.core.$ZodCheckRegex && check._zod.def.pattern.ignoreCase,
  );
  if (!ignoresCase || json.pattern === undefined) return;
  json.pattern = json.pattern.replaceAll(/[a-z]-[a-z](?=[^[\]]*\])/g, (range) => range + range.toUpperCase());
}

/** Lets `${VAR}` stand for any value, as the loader does. */
function allowingReferences(json: JsonSchema): JsonSchema {
  const { properties, items, additionalProperties } = json;
  const child = (schema: unknown): JsonSchema => {
    const { description, default: fallback, ...rules } = allowingReferences(schema as JsonSchema);
    return { description, default: fallback, anyOf: [rules, { $ref: '#/$defs/reference' }] };
  };
  return {
    ...json,
    ...(properties && {
      properties: Object.fromEntries(Object.entries(properties).map(([key, schema]) => [key, child(schema)])),
    }),
    ...(items && { items: child(items) }),
    ...(typeof additionalProperties === 'object' && { additionalProperties: child(additionalProperties) }),
  };
}

/** For editors. It knows keys, types and ranges; the rules that span several keys are checked at the start. */
export function settingsJsonSchema(): JsonSchema {
  const json = z.toJSONSchema(settingsFields, {
    io: 'input',
    override: ({ zodSchema, jsonSchema }) => keepIgnoringCase(zodSchema, jsonSchema),
  });
  return { title: 'Portico settings', ...allowingReferences(json), $defs: { ...json.$defs, reference: REFERENCE } };
}
