import type { Client } from '../../clients/client.ts';
import type { Settings } from '../../config/settings-schema.ts';
import { passkeysWork } from '../../credentials/factors/passkey-options.ts';
import type { Step } from '../flow.ts';
import { forgotStep } from './forgot-step.ts';
import { guestStep } from './guest-step.ts';
import { mailCodeStep } from './mail-code-step.ts';
import { passkeyStep } from './passkey-step.ts';
import { passwordStep } from './password-step.ts';
import { registerStep } from './register-step.ts';

/** The steps that need nothing proven before them, and so can be taken at any time. */
const FIRST_STEPS: { step: Step; isOffered(settings: Settings, client: Client): boolean }[] = [
  { step: passwordStep, isOffered: () => true },
  { step: passkeyStep, isOffered: passkeysWork },
  { step: forgotStep, isOffered: ({ sign_in }) => sign_in.password_reset },
  { step: mailCodeStep, isOffered: ({ sign_in }) => sign_in.mail_code },
  { step: registerStep, isOffered: ({ registration }) => registration.mode !== 'closed' },
  { step: guestStep, isOffered: (_settings, { definition }) => Boolean(definition.allow_guests) },
];

export function firstStepNamed(settings: Settings, client: Client, name: string | null | undefined): Step | undefined {
  return FIRST_STEPS.find(({ step, isOffered }) => step.name === name && isOffered(settings, client))?.step;
}
