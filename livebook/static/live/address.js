// Settings in the page's address: page.html?figure.control=value#figure.
// These strings only ever reach Controls.assign, which checks them. They are never run or shown.

export function settingsInAddress(figure) {
  const prefix = `${figure}.`;
  const own = [...new URLSearchParams(location.search)].filter(([key]) => key.startsWith(prefix));
  return new Map(own.map(([key, value]) => [key.slice(prefix.length), value]));
}

// Puts a figure's settings in the address, in place of any it had there, and returns the address.
export function writeAddress(figure, settings) {
  const url = new URL(location.href);
  for (const name of settingsInAddress(figure).keys()) url.searchParams.delete(`${figure}.${name}`);
  for (const [name, value] of Object.entries(settings)) if (value) url.searchParams.set(`${figure}.${name}`, value);
  if (Object.keys(settings).length) url.hash = figure;
  history.replaceState(history.state, "", url);
  return url.href;
}
