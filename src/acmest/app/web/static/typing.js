// Options that were typed but not yet applied outlive a reload of their tab, and are marked as not yet in the result.

const region = document.getElementById("options");
const key = `typed at ${document.getElementById("job").dataset.address}`;

// A split has several boxes of one name.
function idOf(control) {
  return `${control.name} ${[...control.form.elements].filter((each) => each.name === control.name).indexOf(control)}`;
}

function propertyOf(control) {
  return control.type === "checkbox" ? "checked" : "value";
}

function typed() {
  return JSON.parse(sessionStorage.getItem(key) ?? "{}");
}

function unfoldTo(element) {
  const fold = element.parentElement.closest("details");
  if (!fold) return;
  fold.open = true;
  unfoldTo(fold);
}

function restore() {
  const values = typed();
  for (const control of region.querySelectorAll(".field [name]")) {
    const value = values[idOf(control)];
    if (value === undefined || value === control[propertyOf(control)]) continue;
    if (control.options && ![...control.options].some((option) => option.value === value)) continue;
    control[propertyOf(control)] = value;
    control.form.classList.add("unapplied");
    unfoldTo(control);
  }
}

region.addEventListener("input", ({ target }) => {
  target.form.classList.add("unapplied");
  sessionStorage.setItem(key, JSON.stringify({ ...typed(), [idOf(target)]: target[propertyOf(target)] }));
});
region.addEventListener("submit", () => sessionStorage.removeItem(key));
new MutationObserver(restore).observe(region, { childList: true }); // the form comes once the job has read the files
restore();
