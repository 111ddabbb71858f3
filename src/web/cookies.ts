export interface CookieSpec {
  name: string;
  options: { httpOnly: true; sameSite: 'lax'; path: string };
}

export function issuerPath(issuer: string): string {
  return new URL(issuer).pathname.replace(/\/$/, '');
}

/** For a cookie with a path of its own. On HTTPS the prefix keeps plain HTTP from planting it. */
export function pathCookieName(issuer: string, name: string): string {
  return `${issuer.startsWith('https:') ? '__Secure-' : ''}portico_${name}`;
}

/** A cookie for all of Portico. `__Host-` also keeps sibling subdomains from planting it, but allows no path. */
export function siteCookie(issuer: string, name: string): CookieSpec {
  const path = issuerPath(issuer) || '/';
  const full = pathCookieName(issuer, name);
  return {
    name: path === '/' ? full.replace('__Secure-', '__Host-') : full,
    options: { httpOnly: true, sameSite: 'lax', path },
  };
}
