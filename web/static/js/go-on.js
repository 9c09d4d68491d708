// Asks for the next batch of a long job, as the button would.

const TIME_TO_PAINT_MS = 300; // or the progress may never be seen

addEventListener("load", () => {
  setTimeout(() => document.getElementById("go-on").requestSubmit(), TIME_TO_PAINT_MS);
});
