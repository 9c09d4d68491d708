// Small comforts. Every page works without them.

document.querySelector("[data-take-focus]")?.focus();

for (const button of document.querySelectorAll("[data-copy]")) {
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
    button.textContent = "Copied";
  });
}

// Tells the other tabs, which clear themselves if their person has gone.
new BroadcastChannel("signed-in-as").postMessage(document.body.dataset.staff);
