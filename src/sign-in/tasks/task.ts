import { lockUser } from '../../accounts/find-user.ts';
import type { Proof } from '../../accounts/start-session.ts';
import type { User } from '../../accounts/user.ts';
import { MAIL } from '../../credentials/factors/second-factor-rules.ts';
import { whyNoMailProof } from '../../credentials/mail-proof.ts';
import { whyPasswordIsOff } from '../../credentials/passwords/password-state.ts';
import { stillSignsIn } from '../../federation/ways-in.ts';
import type { Store, Tx } from '../../storage/database.ts';
import type { Flow, Step } from '../flow.ts';

/** Where a sign-in stands after its first factor. */
export interface Progress {
  flow: Flow;
  user: User;
  proof: Proof;
  /** Goes on with the pipeline, once the task is done. */
  advance(proof: Proof): Promise<void>;
}

/** Something a person may have to do before they are signed in. It returns its page while it is due. */
export type Task = (progress: Progress) => Promise<Step | undefined> | Step | undefined;

/** Whether what the proof began with has been switched off for this account since. */
export async function isFirstFactorOff(
  store: Store,
  user: User,
  { methods: [first], signedInAt, upstreamId }: Proof,
): Promise<boolean> {
  if (signedInAt !== undefined) return false;
  if (upstreamId) return !(await stillSignsIn(store, user, upstreamId));
  if (first === 'pwd') return (await whyPasswordIsOff(store, user)) !== undefined;
  return first === MAIL && (await whyNoMailProof(store, user)) !== undefined;
}

/** Changes the account on the strength of the proof. Returns nothing, and changes nothing, if that has become void. */
export function changeProvenUser<T>(
  { flow, user: seen, proof }: Progress,
  change: (tx: Tx, user: User) => Promise<T>,
): Promise<T | undefined> {
  return flow.site.db.write(async (tx) => {
    const user = await lockUser(tx, proof.userId);
    // If another sign-in has added a factor meanwhile, this one must show that factor first.
    if (user.twoFactor && !seen.twoFactor) return undefined;
    const isVoid = user.accessEpoch !== proof.accessEpoch || (await isFirstFactorOff(tx, user, proof));
    return isVoid ? undefined : change(tx, user);
  });
}
