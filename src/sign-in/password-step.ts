import { checkPassword } from '../credentials/check-password.ts';
import { textParam } from '../oidc/site.ts';
import { browserToken } from './browser-cookies.ts';
import { showStep, signedInUser, type Flow, type Notice, type Step } from './flow.ts';
import { advance } from './pipeline.ts';

const NAME = 'sign-in';
const MAX_NAME_LENGTH = 320;

async function show(flow: Flow, notice?: Notice, typedName?: string): Promise<void> {
  const { site, ctx, interaction } = flow;
  const user = await signedInUser(site, ctx);
  const own = interaction.prompt.name === 'login' ? (user?.login ?? user?.email) : undefined;
  const username = typedName ?? textParam(interaction.params, 'login_hint') ?? own ?? '';
  showStep(flow, NAME, { username: username.slice(0, MAX_NAME_LENGTH) }, { user, notice });
}

export const passwordStep: Step = {
  name: NAME,
  show,
  async submit(flow, form) {
    const { site, ctx, actor, client } = flow;
    const name = form.get('username')?.trim() ?? '';
    const password = form.get('password') ?? '';
    if (!name || !password) return show(flow, { text: 'sign_in.incomplete', status: 400 }, name);
    if (name.length > MAX_NAME_LENGTH) return show(flow, { text: 'sign_in.name_too_long', status: 400 }, '');

    if (!(await site.rateLimit.allows(ctx, 'failed_sign_ins'))) {
      const values = { seconds: String(ctx.response.get('Retry-After')) };
      return show(flow, { text: 'too_many_requests.text', values, status: 429 }, name);
    }
    const check = await checkPassword(site, actor, {
      name,
      password,
      browserToken: browserToken(flow),
      clientId: client.id,
    });
    if (check.kind === 'refused') return show(flow, { text: 'sign_in.refused', status: 400 }, name);

    await site.rateLimit.refund(ctx, 'failed_sign_ins');
    await advance(flow, check.proof);
  },
};
