import type { Settings } from '../config/settings-schema.ts';

export function securityHeaders({ issuer, branding }: Settings): Record<string, string> {
  const logoOrigin = branding.logo?.startsWith('https://') ? ` ${new URL(branding.logo).origin}` : '';
  // No form-action: Chrome and Safari apply it to the redirects after a form, and those lead to the app.
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "font-src 'self'",
    `img-src 'self'${logoOrigin}`,
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ];
  return {
    'Content-Security-Policy': policy.join('; '),
    'X-Content-Type-Options': 'nosniff',
    'X-Frame-Options': 'DENY',
    'Referrer-Policy': 'same-origin',
    ...(issuer.startsWith('https:') && { 'Strict-Transport-Security': 'max-age=31536000' }),
  };
}
