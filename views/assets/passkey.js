const button = document.querySelector('[data-passkey]');
const failure = document.querySelector('[data-passkey-failed]');
let autofill;

async function ask(extra) {
  const options = JSON.parse(button.dataset.options);
  const credential = await (button.dataset.passkey === 'create'
    ? navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options) })
    : navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options), ...extra }));
  button.form.elements.passkey.value = JSON.stringify(credential);
  button.form.submit();
}

async function offerAutofill() {
  if (button.dataset.passkey !== 'autofill' || !(await PublicKeyCredential.isConditionalMediationAvailable?.())) return;
  document.querySelector('#username').setAttribute('autocomplete', 'username webauthn');
  autofill = new AbortController();
  // It fails whenever it is put aside, which is nothing to report.
  await ask({ mediation: 'conditional', signal: autofill.signal }).catch(() => undefined);
}

async function onPress() {
  autofill?.abort();
  failure.hidden = true;
  try {
    await ask();
  } catch {
    failure.hidden = false;
    failure.setAttribute('role', 'alert');
    await offerAutofill();
  }
}

if (globalThis.PublicKeyCredential?.parseRequestOptionsFromJSON) {
  document.querySelector('[data-passkey-missing]')?.remove();
  button.hidden = false;
  button.addEventListener('click', onPress);
  offerAutofill();
}
