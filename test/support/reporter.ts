import Mocha from 'mocha';

/** The spec reporter, closing on one line of totals that a script can read. */
export default class SpecWithTotals extends Mocha.reporters.Spec {
  epilogue(): void {
    super.epilogue();
    const { passes, failures, pending } = this.stats;
    console.log(`${passes} passed, ${failures} failed${pending > 0 ? `, ${pending} skipped` : ''}`);
  }
}
