// Replaces the text of the JSON box. Undo does not reach past that, so what was typed is set aside for a button to put back.
import { byId } from "./dom.mjs";

export function keepTypedTexts(box, onPutBack) {
  const button = byId("json-back");
  // The texts are in a hidden text area, which the browser restores with the box when the visitor comes back.
  const shelf = byId("json-earlier");
  const texts = () => JSON.parse(shelf.value || "[]");
  let untyped = box.defaultValue;
  const typed = () => (box.value.trim() && box.value !== untyped ? [box.value] : []);

  function show(value, earlier) {
    shelf.value = JSON.stringify(earlier);
    button.hidden = earlier.length === 0;
    // Putting the box back in its place ends its history, or undo would apply old edits to the new text.
    const hadFocus = document.activeElement === box;
    box.parentNode.insertBefore(box, box.nextSibling);
    box.value = value;
    if (hadFocus) box.focus();
  }

  addEventListener("pageshow", () => (button.hidden = texts().length === 0));
  // Each click gives the next older text, and the one in the box goes to the end of the line.
  button.onclick = () => {
    const [latest, ...older] = texts();
    show(latest, [...older, ...typed()]);
    untyped = undefined;
    box.focus();
    onPutBack();
  };

  return function replaceText(text) {
    show(text, [...typed(), ...texts()]);
    untyped = box.value;
  };
}
