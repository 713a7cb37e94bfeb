// Keeps a project's page up with its job, and with changes from other tabs. Without this script, the page reloads itself.

const job = document.getElementById("job");
const asDrawn = new Map([...document.querySelectorAll(".live")].map((region) => [region.id, region.outerHTML]));
const edited = new Set();
let isFollowing = false;

document.addEventListener("input", (event) => {
  if (event.target.type !== "file") edited.add(event.target.closest(".live")?.id);
});

// What the reader has unfolded, typed or focused stays as it is.
function swap(fresh) {
  if (asDrawn.get(fresh.id) === fresh.outerHTML || edited.has(fresh.id)) return;
  asDrawn.set(fresh.id, fresh.outerHTML);
  const region = document.getElementById(fresh.id);
  const focused = region.contains(document.activeElement) ? document.activeElement.id : "";
  const unfolded = [...region.querySelectorAll("details[id][open]")].map((details) => details.id);
  region.className = fresh.className;
  region.replaceChildren(...fresh.childNodes);
  for (const id of unfolded) document.getElementById(id)?.setAttribute("open", "");
  document.getElementById(focused)?.focus({ preventScroll: true });
}

// The page stays where it is, since the reader may be typing, or already on the way to another.
function giveUp(reason) {
  job.className = "job killed";
  job.removeAttribute("data-active");
  for (const id of ["stage", "meter", "control"]) {
    document.getElementById(id).replaceChildren();
    asDrawn.delete(id);
  }
  document.getElementById("stage").textContent = reason;
}

async function catchUp() {
  const response = await fetch(`${job.dataset.address}?seen=${job.dataset.version}`);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = page.getElementById("job");
  if (!fresh) return giveUp((page.getElementById("notice") ?? page.body).textContent);
  job.className = fresh.className;
  job.dataset.version = fresh.dataset.version;
  job.toggleAttribute("data-active", fresh.hasAttribute("data-active"));
  for (const region of page.querySelectorAll(".live")) swap(region);
}

async function follow() {
  if (isFollowing) return;
  isFollowing = true;
  try {
    do await catchUp();
    while (job.hasAttribute("data-active"));
  } catch {
    giveUp("The app is not answering. Your files and answers are kept. Start it again with “acmest app”, and open this project there.");
  }
  isFollowing = false;
}

if (job.hasAttribute("data-active")) follow();
window.addEventListener("focus", follow);
document.addEventListener("visibilitychange", () => document.hidden || follow());
