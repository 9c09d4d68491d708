// Warns before the idle time-out, and clears the screen after it.

const WARNING_MS = 120000;
const notice = document.getElementById("idle-notice");
let endsAt = Date.now() + 1000 * Number(notice.dataset.idleS);

// The server is asked, since another tab may have been in use. X-Poll makes asking not count as use.
async function ask(headers) {
  try {
    const response = await fetch(notice.dataset.url, { headers, signal: AbortSignal.timeout(4000) });
    if (response.status === 401 || response.redirected) endsAt = 0;
    else endsAt = Date.now() + 1000 * (await response.json()).idle_s;
  } catch {
    // Without an answer, our own reckoning stands.
  }
}

const timer = setInterval(async () => {
  if (endsAt - Date.now() > WARNING_MS) return;
  await ask({ "X-Poll": "1" });
  if (endsAt <= Date.now()) document.dispatchEvent(new Event("signed-out"));
  else if (endsAt - Date.now() > WARNING_MS) notice.close();
  else if (!notice.open) notice.showModal();
}, 5000);

notice.addEventListener("submit", () => ask({}));
notice.addEventListener("cancel", () => ask({}));
document.addEventListener("signed-out", () => {
  clearInterval(timer);
  notice.close();
});
