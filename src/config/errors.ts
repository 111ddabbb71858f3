export type ErrorCode =
  | 'invalid_settings'
  | 'cannot_start'
  | 'invalid_input'
  | 'too_large'
  | 'unauthorized'
  | 'forbidden'
  | 'not_found'
  | 'stale_version'
  | 'unsupported_media_type'
  | 'conflict'
  | 'busy';

export interface FieldProblem {
  field: string;
  message: string;
}

/** An expected failure. Its message is safe to show to whoever caused it; `cause` is for the log alone. */
export class PorticoError extends Error {
  override readonly name = 'PorticoError';
  readonly code: ErrorCode;
  readonly fields: FieldProblem[];

  constructor(code: ErrorCode, message: string, options: { fields?: FieldProblem[]; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    this.fields = options.fields ?? [];
  }
}

export function fieldError(field: string, message: string, code: ErrorCode = 'invalid_input'): PorticoError {
  return new PorticoError(code, `${field}: ${message}`, { fields: [{ field, message }] });
}

export function messageOf(error: unknown): string {
  // A refused connection to a name with several addresses has no message of its own.
  if (error instanceof AggregateError && !error.message) return error.errors.map(messageOf).join('; ');
  return error instanceof Error ? error.message : String(error);
}

/** The chain of messages, since a library's outermost one rarely says what was wrong. */
export function reasonOf(error: unknown): string {
  const cause = error instanceof Error && error.cause instanceof Error ? `: ${reasonOf(error.cause)}` : '';
  return (messageOf(error) + cause).slice(0, 500);
}

/** The `code` that Node and the database drivers put on their errors. */
export function systemCodeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}
