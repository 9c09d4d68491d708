// Small comforts. Every page works without them.

document.querySelector("[data-take-focus]")?.focus();

for (const button of document.querySelectorAll("[data-copy]")) {
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
    button.textContent = "Copied";
  });
}

// Patients' details must not stay on a screen that has been signed out.
document.addEventListener("signed-out", () => {
  const notice = document.getElementById("signed-out-notice").content.cloneNode(true);
  document.querySelector("main").replaceChildren(notice);
  document.title = "Signed out";
});
