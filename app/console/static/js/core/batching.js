// Asking for many small things in few requests.

/**
 * Gives `lookUp(item)`, a promise of the item's answer. The items of one moment are passed to
 * `read` together, `size` at a time, and it answers them in order. If it fails, each gets undefined.
 */
export function batched(size, read) {
  let asked = [];

  async function send() {
    const all = asked;
    asked = [];
    while (all.length) {
      const batch = all.splice(0, size);
      const answers = await read(batch.map(({ item }) => item)).catch(() => []);
      for (const [index, { resolve }] of batch.entries()) resolve(answers[index]);
    }
  }

  return (item) =>
    new Promise((resolve) => {
      if (asked.push({ item, resolve }) === 1) queueMicrotask(send);
    });
}
