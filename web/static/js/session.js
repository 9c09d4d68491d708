// Clears the page once its sign-in has ended, and warns before the idle time-out.

const WARNING_MS = 120000;
const ASK_EVERY_MS = 60000;
const notice = document.getElementById("idle-notice");
const staff = document.body.dataset.staff;
let endsAt = Date.now() + 1000 * Number(notice.dataset.idleS);
let askedAt = Date.now();
let usedAt = Date.now();

// The server is asked, since another tab may have been in use, or have signed out.
async function ask({ asUse = false } = {}) {
  askedAt = Date.now();
  if (asUse) usedAt = askedAt;
  const headers = { "X-Staff": staff, ...(asUse ? {} : { "X-Poll": "1" }) };
  try {
    const response = await fetch(notice.dataset.url, { headers, signal: AbortSignal.timeout(4000) });
    endsAt = response.status === 401 ? 0 : Date.now() + 1000 * (await response.json()).idle_s;
  } catch {
    // Without an answer, our own reckoning stands.
  }
  if (endsAt <= Date.now()) document.dispatchEvent(new Event("signed-out"));
  else if (endsAt - Date.now() > WARNING_MS) notice.close();
  else if (!notice.open && !asUse) notice.showModal();
}

const timer = setInterval(() => {
  if (endsAt - Date.now() <= WARNING_MS || Date.now() - askedAt >= ASK_EVERY_MS) ask();
}, 5000);

const listening = new AbortController();
const on = (target, type, listener) => target.addEventListener(type, listener, { signal: listening.signal });
on(notice, "submit", () => ask({ asUse: true }));
on(notice, "cancel", () => ask({ asUse: true }));
on(document, "input", () => Date.now() - usedAt >= ASK_EVERY_MS && ask({ asUse: true }));
on(document, "visibilitychange", () => document.hidden || ask());
on(new BroadcastChannel("signed-in-as"), "message", ({ data }) => data === staff || ask());

// Patients' details must not stay on a screen that has been signed out.
on(document, "signed-out", () => {
  clearInterval(timer);
  listening.abort();
  notice.close();
  for (const part of document.querySelectorAll(".menu, .menu-button")) part.remove();
  document.querySelector("main").replaceChildren(document.getElementById("signed-out-notice").content);
  document.title = "Signed out";
});
