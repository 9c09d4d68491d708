const viewer = document.getElementById("viewer");

window.SwaggerUIBundle({
  domNode: viewer,
  url: viewer.dataset.schema,
  validatorUrl: null, // or it would send the document's address to another host
  syntaxHighlight: false, // its colours have too little contrast
});
