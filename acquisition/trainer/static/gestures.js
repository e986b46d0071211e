// One gesture does one thing. The second half of a double click or tap is dropped, whatever has
// come under the pointer since the first, and so are the repeats of a key that is held down.

const DOUBLE_MS = 500; // the default of Windows, and longer than a phone's
const DOUBLE_PX = 24;

let last = null;

function drop(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}

addEventListener("click", (event) => {
  const byKey = event.detail === 0;
  if (byKey || !event.target.closest("button, a")) return;
  const near = last && Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY) < DOUBLE_PX;
  if (near && event.timeStamp - last.timeStamp < DOUBLE_MS) drop(event);
  else last = event;
}, { capture: true });

addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") drop(event);
}, { capture: true });
