import { z } from 'zod';

type Json = Record<string, unknown>;

function isObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** RFC 7396: objects merge, `null` removes a key, and anything else replaces. */
export function mergePatch(target: unknown, patch: Json): Json {
  const merged = new Map(Object.entries(isObject(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else if (value !== undefined) merged.set(key, isObject(value) ? mergePatch(merged.get(key), value) : value);
  }
  return Object.fromEntries(merged);
}

/** The body of a PATCH for `schema`: any of its fields, with no defaults, and `null` to go back to the default. */
export function patchOf(schema: z.ZodObject): z.ZodType<Json> {
  const fields = Object.entries(schema.shape).map(([key, field]) => {
    const bare: z.ZodType = field instanceof z.ZodDefault || field instanceof z.ZodOptional ? field.unwrap() : field;
    return [key, bare.nullable().optional()];
  });
  return z.strictObject(Object.fromEntries(fields));
}
