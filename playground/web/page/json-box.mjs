// Takes JSON from the text box, the file button and dropped files, and never loses what was typed.
import { clearDocument, showDocument } from "./document.mjs";
import { byId, sleep } from "./dom.mjs";
import { keepTypedTexts } from "./typed-texts.mjs";

/** A text area becomes slow with more than this, so a larger file is stored without being shown there. */
const LONGEST_EDITABLE = 200_000;
/** The text is parsed once no key has come for this long. */
const TYPING_REST = 250;

async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]]).decode(bytes);
}

export function runJsonBox(bank) {
  const [box, section, picker] = ["json", "document", "json-file"].map(byId);
  // One load at a time, so that the last one asked for stays. An edit cancels all that were asked for before it.
  let queue = Promise.resolve();
  let edit = new AbortController();
  const replaceText = keepTypedTexts(box, () => showText(0));

  function enqueue(load, delay) {
    const { signal } = edit;
    queue = Promise.all([queue, sleep(delay)]).then(() => signal.aborted || load(signal));
  }

  function showText(delay) {
    edit.abort();
    edit = new AbortController();
    box.placeholder = "";
    enqueue(
      (signal) => (box.value.trim() ? showDocument(bank, new Blob([box.value]), signal) : clearDocument(bank)),
      delay,
    );
  }

  async function showFile(file, signal) {
    const fits = file.size <= LONGEST_EDITABLE;
    // `showDocument` reports a file that cannot be read.
    const text = fits ? await textOf(file).catch(() => "") : "";
    if (!(await showDocument(bank, file, signal)) || signal.aborted) return;
    replaceText(text);
    box.placeholder = fits ? "" : `${file.name} is too long to edit here.`;
  }
  const open = (file) => file && enqueue((signal) => showFile(file, signal), 0);

  // A browser puts back the text of an earlier visit after scripts have run, but before this event.
  addEventListener("pageshow", () => showText(0), { once: true });
  box.oninput = () => showText(TYPING_REST);
  byId("json-open").onclick = () => picker.click();
  picker.onchange = () => {
    open(picker.files[0]);
    // Otherwise choosing the same file again would do nothing.
    picker.value = "";
  };
  section.ondragover =
    section.ondragleave =
    section.ondrop =
      (event) => {
        // Dragged text is left to the box itself.
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        section.classList.toggle("dropping", event.type === "dragover");
        if (event.type === "drop") open(event.dataTransfer.files[0]);
      };
}
