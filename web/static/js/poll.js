// Keeps each <div id="…" data-poll="URL"> current, and says so plainly when it cannot.

const TIMEOUT_MS = 15000;

class Poller {
  constructor(region) {
    this.region = region;
    this.html = region.innerHTML;
    this.everyMs = 1000 * Number(region.dataset.pollEvery || 30);
    this.freshAt = this.triedAt = Date.now();
    // The clock is read each second, so that a computer that wakes from sleep notices at once.
    this.timer = setInterval(() => this.tick(), 1000);
  }

  tick() {
    if (Date.now() - this.freshAt > 2 * this.everyMs + TIMEOUT_MS) this.warn("Trying again.");
    if (!this.busy && Date.now() - this.triedAt >= this.everyMs) this.refresh();
  }

  async refresh() {
    this.busy = true;
    this.triedAt = Date.now();
    try {
      const response = await fetch(this.region.dataset.poll || location.href, {
        headers: { "X-Poll": "1" },
        cache: "no-store",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      if (response.status === 401) return this.signedOut();
      if (!response.ok) throw new Error(response.statusText);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      this.show(page.getElementById(this.region.id));
    } catch {
      this.warn("The server is not answering. Trying again.");
    } finally {
      this.busy = false;
    }
  }

  show(fresh) {
    if (fresh.innerHTML !== this.html) {
      if (this.isBeingEdited()) return;
      this.replaceContent(fresh);
    }
    this.freshAt = Date.now();
    this.banner?.remove();
    this.banner = null;
    this.region.classList.remove("is-stale");
    if (!fresh.hasAttribute("data-poll")) clearInterval(this.timer);
  }

  isBeingEdited() {
    return this.region.querySelector(":is(input, select, textarea):focus");
  }

  replaceContent(fresh) {
    const focused = this.region.querySelector(":focus");
    const opened = [...this.region.querySelectorAll("details[id][open]")];
    this.html = fresh.innerHTML;
    this.region.replaceChildren(...fresh.childNodes);
    for (const { id } of opened) document.getElementById(id)?.setAttribute("open", "");
    if (!focused) return;
    const twin = [...this.region.querySelectorAll(focused.tagName)].find((other) =>
      focused.id ? other.id === focused.id : focused.href && other.href === focused.href,
    );
    this.region.tabIndex = -1;
    (twin ?? this.region).focus({ preventScroll: true });
  }

  warn(cause) {
    if (this.banner) return;
    const time = new Date(this.freshAt).toLocaleTimeString([], { timeStyle: "short" });
    this.banner = document.getElementById("stale-notice").content.firstElementChild.cloneNode(true);
    this.banner.querySelector("span").textContent = `It was last updated at ${time}. ${cause}`;
    this.region.before(this.banner);
    this.region.classList.add("is-stale");
  }

  signedOut() {
    clearInterval(this.timer);
    document.dispatchEvent(new Event("signed-out"));
  }
}

for (const region of document.querySelectorAll("[data-poll]")) new Poller(region);
