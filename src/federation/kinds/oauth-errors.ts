import { AuthorizationResponseError, ResponseBodyError, WWWAuthenticateChallengeError } from 'openid-client';
import { Declined } from '../kind.ts';

/** The protocol's error code, if the upstream sent one. */
function errorCodeOf(error: unknown): string | undefined {
  return error instanceof AuthorizationResponseError || error instanceof ResponseBodyError ? error.error : undefined;
}

function describe(error: unknown): string[] {
  if (error instanceof Response) return [`HTTP ${error.status}`];
  if (error instanceof AuthorizationResponseError || error instanceof ResponseBodyError) {
    return [`it answered ${error.error}`, error.error_description ?? ''];
  }
  if (error instanceof WWWAuthenticateChallengeError) {
    return [`it refused the credentials with HTTP ${error.status}`, error.cause[0]?.parameters.error ?? ''];
  }
  // A parser's message quotes its input, which may be a token.
  if (!(error instanceof Error) || error instanceof SyntaxError) return [];
  return [error.message === 'something went wrong' ? '' : error.message, ...describe(error.cause)];
}

interface Step {
  name: string;
  /** Struck out, since some providers quote the request in their errors. */
  secrets?: (string | null | undefined)[];
  /** The error codes that mean no, rather than a fault. */
  declinedBy?: string[];
}

/** For `catch`. The new error has no `cause`: the library's hold whole responses, tokens included. */
export function failureOf({ name, secrets = [], declinedBy = [] }: Step): (error: unknown) => never {
  return (error) => {
    const told = [name, ...describe(error)].filter(Boolean).join(': ');
    const message = secrets.reduce<string>(
      (text, secret) => (secret ? text.replaceAll(secret, '[hidden]') : text),
      told,
    );
    const Failure = declinedBy.includes(errorCodeOf(error) ?? '') ? Declined : Error;
    throw new Failure(message.replaceAll(/\s+/g, ' ').slice(0, 500));
  };
}
