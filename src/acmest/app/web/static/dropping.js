// Sends files as soon as they are dropped or chosen. Without this script, the form still works by its button.

const LEFT_BEHIND = "left behind";
const zone = () => document.querySelector("form.drop");

function say(text, kind = "fault") {
  const card = document.createElement("p");
  card.className = `card ${kind}`;
  card.textContent = text;
  document.getElementById("notice").append(card);
  card.scrollIntoView({ block: "center" });
}

function addField(form, name, value) {
  form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value, className: "sent" }));
}

// Each item has a file, and the names of the folders that it lay in.
function send(items) {
  const form = zone();
  document.getElementById("notice").replaceChildren();
  const endings = form.dataset.endings.split(" ");
  const isHidden = ({ file, folders }) => [...folders, file.name].some((name) => /^[.~]/.test(name));
  const isUseful = ({ file }) => endings.some((ending) => file.name.toLowerCase().endsWith(ending));
  const shown = items.filter((item) => item.folders.length === 0 || !isHidden(item));
  // A folder's photographs and the like stay behind. One that is named as the area shares must not go unnoticed.
  const sent = shown.filter((item) => item.folders.length === 0 || isUseful(item) || /dwp/i.test(item.file.name));
  const left = shown.filter((item) => !sent.includes(item)).map(({ file }) => file.name);
  if (sent.length === 0) return say("No table came. Choose a workbook, CSV files, or a folder that holds them.");

  let project = "";
  const sharesFolder = () => sent.every(({ folders }) => folders.length > 0 && folders[0] === sent[0].folders[0]);
  while (!("keepsFolders" in form.dataset) && sharesFolder()) {
    project = sent[0].folders[0];
    for (const item of sent) item.folders = item.folders.slice(1);
  }

  const transfer = new DataTransfer();
  for (const { file } of sent) transfer.items.add(new File([file], file.name));
  const bytes = [...transfer.files].reduce((sum, file) => sum + file.size + 1000, 0);
  if (bytes > Number(form.dataset.mostBytes)) return say(form.dataset.tooLarge);

  for (const old of form.querySelectorAll(".sent")) old.remove();
  addField(form, "project", project);
  for (const { folders } of sent) addField(form, "folders", folders.join("/"));
  form.elements.files.files = transfer.files;
  form.querySelector(".heading").textContent = "Adding your files…";
  if (left.length > 0) {
    const more = left.length > 8 ? ` and ${left.length - 8} more` : "";
    sessionStorage.setItem(LEFT_BEHIND, `These were not added, since they are not tables: ${left.slice(0, 8).join(", ")}${more}.`);
  }
  form.submit();
}

async function itemsIn(entry, folders) {
  if (entry.isFile) return [{ file: await new Promise((done, fail) => entry.file(done, fail)), folders }];
  const reader = entry.createReader();
  const items = [];
  for (;;) {
    const batch = await new Promise((done, fail) => reader.readEntries(done, fail));
    if (batch.length === 0) return items;
    for (const child of batch) items.push(...(await itemsIn(child, [...folders, entry.name])));
  }
}

const carriesFiles = (event) => event.dataTransfer.types.includes("Files");

document.addEventListener("dragover", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});

document.addEventListener("dragleave", (event) => {
  if (event.relatedTarget === null) document.body.classList.remove("dragging");
});

document.addEventListener("drop", async (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  const found = [...event.dataTransfer.items]
    .filter((item) => item.kind === "file")
    .map((item) => {
      const entry = item.webkitGetAsEntry();
      return entry?.isDirectory ? itemsIn(entry, []) : [{ file: item.getAsFile(), folders: [] }];
    });
  try {
    send((await Promise.all(found)).flat());
  } catch {
    say("The browser could not read that folder. Use the button to choose it.");
  }
});

document.addEventListener("change", (event) => {
  if (event.target.type !== "file" || event.target.files.length === 0) return;
  const items = [...event.target.files].map((file) => ({ file, folders: file.webkitRelativePath.split("/").slice(0, -1) }));
  event.target.value = "";
  send(items);
});

document.body.classList.add("scripted");
if (sessionStorage.getItem(LEFT_BEHIND)) say(sessionStorage.getItem(LEFT_BEHIND), "quiet");
sessionStorage.removeItem(LEFT_BEHIND);
