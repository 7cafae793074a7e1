// A dark page turns light while it is printed. The theme's own print styles keep its pale text.
{
  const root = document.documentElement;
  let wasDark = false;

  const printing = (now) => {
    if (now && root.dataset.theme === "dark") {
      wasDark = true;
      root.dataset.theme = "light";
    } else if (!now && wasDark) {
      wasDark = false;
      root.dataset.theme = "dark";
    }
  };

  addEventListener("beforeprint", () => printing(true));
  addEventListener("afterprint", () => printing(false));
  matchMedia("print").addEventListener("change", ({ matches }) => printing(matches));
}
