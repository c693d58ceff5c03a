// Shows pushed notices. It caches nothing, since a stale schedule is worse than none.

self.addEventListener("push", (event) => {
  const { id, title, body, link } = event.data.json();
  // A repeat has the same tag, and so replaces the first.
  const options = { body, tag: id, data: link, icon: "console/icon-192.png" };
  event.waitUntil(self.registration.showNotification(title, options));
});

self.addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(self.clients.openWindow(self.registration.scope + event.notification.data));
});
