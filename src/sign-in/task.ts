import type { Proof } from '../accounts/start-session.ts';
import type { User } from '../accounts/user.ts';
import type { Flow, Step } from './flow.ts';

/** Something a person may have to do after their first factor and before they are signed in. */
export interface Task {
  isDue(user: User, proof: Proof): boolean;
  /** The task's page. It calls `advance` when the task is done. */
  step(user: User, proof: Proof, advance: (flow: Flow, proof: Proof) => Promise<void>): Step;
}
