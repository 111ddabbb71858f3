import { qrCodeSvg } from '../../web/qr-code.ts';
import { queryValue, type WebMiddleware } from '../../web/request.ts';
import { protocolContext } from '../library-internals.ts';
import { routePath, ROUTES, type Site } from '../site.ts';

const QR_PATH = `${ROUTES.code_verification}-qr`;

/** Limits guessing at user codes, and gives a device that cannot draw a QR code the address of one. */
export function guardDeviceFlow({ settings: { issuer }, rateLimit, pages }: Site): WebMiddleware {
  const pageUrl = issuer + ROUTES.code_verification;
  return async (ctx, next) => {
    const path = routePath(ctx);
    if (path === QR_PATH) {
      // Drawn without looking the code up, so it tells nothing about it.
      const code = queryValue(ctx, 'user_code') ?? '';
      if (!/^[A-Z]{4}-[A-Z]{4}$/.test(code)) return;
      ctx.type = 'image/svg+xml';
      ctx.body = qrCodeSvg(`${pageUrl}?user_code=${code}`);
    } else if (path === ROUTES.code_verification) {
      const limit = ctx.method === 'POST' ? 'failed_user_codes' : 'page_requests';
      if (!(await rateLimit.allows(ctx, limit))) return pages.tooManyRequests(ctx, pageUrl);
      await next();
      if (ctx.method === 'POST' && protocolContext(ctx)?.entities.DeviceCode) await rateLimit.refund(ctx, limit);
    } else {
      await next();
      if (path !== ROUTES.device_authorization || ctx.status !== 200) return;
      const answer = ctx.body as Record<string, string>;
      answer.verification_uri_qr = `${issuer}${QR_PATH}?user_code=${answer.user_code}`;
    }
  };
}
