// Shows how much of a large file has been sent, which a plain form cannot.

const form = document.getElementById("upload");
const sending = document.getElementById("sending");
const broken = document.getElementById("broken");

function setBusy(busy) {
  sending.hidden = !busy;
  form.querySelector("button").disabled = busy;
}

form.addEventListener("submit", (event) => {
  if (!form.elements.file.files[0]?.size) return; // the server explains
  event.preventDefault();
  broken.hidden = true;
  setBusy(true);
  const request = new XMLHttpRequest();
  request.responseType = "document";
  request.upload.addEventListener("progress", ({ loaded, total }) => {
    sending.querySelector("progress").value = loaded / total;
  });
  request.addEventListener("loadend", () => {
    if (request.status === 200 && request.responseURL !== location.href.split("#")[0]) {
      return location.assign(request.responseURL);
    }
    setBusy(false);
    const summary = request.status === 200 && request.response.querySelector("[data-take-focus]");
    form.querySelector("[data-take-focus]")?.remove();
    if (!summary) return (broken.hidden = false);
    form.prepend(summary);
    summary.focus();
  });
  request.open("POST", form.action);
  request.send(new FormData(form));
});
