// A short cut for the pointer. Each such page is also linked from a table.

document.addEventListener("click", ({ target }) => {
  const link = target.closest(".chart [data-link]")?.dataset.link;
  if (link) location.assign(link);
});
