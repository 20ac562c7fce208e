// Every page works without this script. It adds four conveniences.
"use strict";

const LOOK_AGAIN_AFTER_MS = 2000;

// 1. What was typed survives a reload and the Back button. Only the controls that the person has changed are put back,
// together with the version of the entry that they saw, so that no old value is laid over somebody else's change.
function keepWhatIsTyped() {
  const isKept = (control) => !["hidden", "password", "file"].includes(control.type) || control.name === "seen";
  // A suggested reference is kept too, so that going back and sending again cannot make a second call, incident
  // or instruction.
  const suggested = location.pathname.endsWith("/instruct") ? ["reference"] : ["ShipCallId", "IncidentID"];
  const goesWithAnyChange = (control) => ["seen", ...suggested].includes(control.name);
  const forms = [...document.querySelectorAll('main form[method="post"]')];
  const controls = forms.flatMap((form) => [...form.querySelectorAll("input, select, textarea")]).filter(isKept);
  const isTicked = (control) => control.type === "checkbox" || control.type === "radio";
  // Several checkboxes or lists can share a name, so their values tell them apart.
  const keyOf = (control) => `${control.name} ${isTicked(control) ? control.value : (control.options?.[1]?.value ?? "")}`;
  const propertyOf = (control) => (isTicked(control) ? "checked" : "value");

  const typed = history.state?.typed ?? {};
  for (const control of controls.filter((control) => keyOf(control) in typed)) {
    control[propertyOf(control)] = typed[keyOf(control)];
  }
  document.addEventListener("input", (event) => {
    if (!controls.includes(event.target)) return;
    for (const control of controls.filter((control) => control === event.target || goesWithAnyChange(control))) {
      typed[keyOf(control)] = control[propertyOf(control)];
    }
    try {
      history.replaceState({ typed }, "");
    } catch {
      // Browsers limit how often and how much a page may keep. The next keystroke tries again.
    }
  });
}

// 2. The parts of a page that wait for something are fetched again, without disturbing the focus or a selection.
async function lookAgain() {
  const parts = [...document.querySelectorAll("[data-live]")];
  if (parts.length === 0) return;
  await new Promise((resolve) => setTimeout(resolve, LOOK_AGAIN_AFTER_MS));
  try {
    const response = await fetch(location.href, { redirect: "manual", headers: { "Fairway-Refresh": "1" } });
    // A redirect means that the session has ended.
    if (response.type === "opaqueredirect") return;
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of parts) replace(part, page.getElementById(part.id));
  } catch {
    // The hub is away for a moment.
  }
  lookAgain();
}

function replace(part, fresh) {
  if (!fresh) return;
  const selection = getSelection();
  if (!selection.isCollapsed && part.contains(selection.anchorNode)) return;
  for (const element of [part, fresh]) element.querySelectorAll("noscript").forEach((it) => it.remove());
  part.toggleAttribute("data-live", fresh.hasAttribute("data-live"));
  if (part.innerHTML === fresh.innerHTML) return;
  const focusable = () => [...part.querySelectorAll("a, button, summary, [tabindex]")];
  const focused = focusable().indexOf(document.activeElement);
  part.replaceChildren(...fresh.childNodes);
  focusable()[focused]?.focus({ preventScroll: true });
}

// 3. The summary of a form's faults gets the focus, and each of its links leads into the field.
function leadToFaults() {
  const summary = document.querySelector("main:not(.bare) #faults");
  summary?.focus();
  summary?.addEventListener("click", (event) => {
    const field = event.target.hash && document.getElementById(event.target.hash.slice(1));
    if (!field) return;
    event.preventDefault();
    field.closest("details")?.setAttribute("open", "");
    field.scrollIntoView({ block: "center" });
    field.querySelector("input, select, textarea")?.focus({ preventScroll: true });
  });
}

keepWhatIsTyped();
lookAgain();
leadToFaults();
// 4. After a sign-in, a form that was kept goes straight back to its page.
document.querySelector("form[data-send-at-once]")?.submit();
