import { phoneNumber } from '../accounts/profile-fields.ts';
import { updateUser } from '../accounts/update-user.ts';
import { factorsOf } from '../credentials/factors/factors.ts';
import { guessCode, plainCode } from '../credentials/factors/guess-code.ts';
import { redeemSentCode, sendCode, type CodeAddress } from '../credentials/factors/sent-codes.ts';
import { textOf, type AccountPage, type Outcome } from './account-page.ts';
import { changeAccount, requireStillSignedIn, type Visit } from './visit.ts';

function codeAddress({ user, session }: Visit, to: string): CodeAddress {
  return { purpose: 'phone_code', user, to, binding: session.id };
}

async function setPhone(visit: Visit, phone: string | null): Promise<Outcome> {
  return changeAccount(visit, async (tx, user) => {
    if ((await factorsOf(tx, user.id)).some(({ kind }) => kind === 'sms')) return { problem: 'phone.in_use' };
    await updateUser(tx, visit.actor, user, { phone });
    return { done: phone ? 'saved' : 'removed' };
  });
}

export const phonePage: AccountPage = {
  name: 'phone',
  data: ({ site, user }) => ({
    phone: user.phone,
    verified: user.phoneVerified,
    sendsSms: site.settings.sms.url !== undefined,
  }),
  actions: {
    // With a gateway, the old number stays until the new one is confirmed.
    change: {
      async run(visit, form) {
        const { site, ctx } = visit;
        const { data: phone } = phoneNumber.safeParse(textOf(form, 'phone'));
        if (!phone) return { problem: 'phone.bad', field: 'phone', data: { typed: textOf(form, 'phone') } };
        if (!site.settings.sms.url) return setPhone(visit, phone);
        const sent = await changeAccount(visit, (tx) =>
          sendCode(tx, site.settings, codeAddress(visit, phone), site.pages.language(ctx)),
        );
        return sent ? { data: { pending: phone } } : { problem: 'code.too_many', status: 429 };
      },
    },
    confirm: {
      async run(visit, form) {
        const { site, actor, user } = visit;
        const phone = textOf(form, 'phone');
        const check = await guessCode(site, actor, user.id, 'phone', async (tx, locked) => {
          await requireStillSignedIn(tx, visit, locked);
          if (!(await redeemSentCode(tx, codeAddress(visit, phone), plainCode(textOf(form, 'code'))))) return false;
          await updateUser(tx, actor, locked, { phone, phoneVerified: true });
          return true;
        });
        return check === 'accepted'
          ? { done: 'saved' }
          : { problem: `code.${check}`, field: 'code', data: { pending: phone } };
      },
    },
    remove: { run: (visit) => setPhone(visit, null) },
  },
};
