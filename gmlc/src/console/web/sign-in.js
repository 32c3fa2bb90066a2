// Finds out who is looking, and asks for a token if the GMLC wants one.

import * as api from "./api.js";
import { byId } from "./dom.js";

const dialog = byId("sign-in", HTMLDialogElement);
const field = byId("token", HTMLInputElement);
const form = byId("sign-in-form", HTMLFormElement);

/** @returns {Promise<Status>} */
export async function signIn() {
  for (;;) {
    try {
      const status = await api.status();
      dialog.close();
      showViewer(status);
      return status;
    } catch (error) {
      const wantsToken = error instanceof api.Refusal && error.status === 401;
      const complaint = wantsToken ? "That token is not valid." : `You cannot sign in: ${api.explain(error)}.`;
      byId("sign-in-error", HTMLElement).textContent = wantsToken && !api.token.read() ? "" : complaint;
      api.token.forget();
      api.token.keep(await askForToken());
    }
  }
}

/** @returns {Promise<string>} */
function askForToken() {
  field.value = "";
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => form.addEventListener("submit", () => resolve(field.value.trim()), { once: true }));
}

/** @param {Status} status */
function showViewer({ client, role }) {
  field.value = "";
  byId("viewer", HTMLElement).textContent = `${client} · ${role}`;
  const signOut = byId("sign-out", HTMLButtonElement);
  signOut.hidden = !api.token.read();
  signOut.addEventListener("click", () => {
    api.token.forget();
    location.reload();
  });
}

form.addEventListener("submit", (event) => event.preventDefault());
// There is nothing behind the dialog to go back to.
dialog.addEventListener("keydown", (event) => event.key === "Escape" && event.preventDefault());
