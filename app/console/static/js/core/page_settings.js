// The settings that the service writes into the page.

/** It is empty if the operator has not set it. */
export const setting = (name) =>
  document.querySelector(`meta[name="${name}"]`).getAttribute("content");
