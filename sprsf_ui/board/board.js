// The component: Streamlit calls the default export on every change of data or theme.

const boards = new WeakMap();

function loadPlotly(url) {
  window.sprsfPlotly ??= new Promise((resolve, reject) => {
    const script = element("script", "", document.head);
    script.onload = resolve;
    script.onerror = () => {
      window.sprsfPlotly = null;
      reject(new Error("The chart library did not load. Reload the page."));
    };
    script.src = url;
  });
  return window.sprsfPlotly;
}

class Board {
  constructor(parent) {
    this.root = element("div", "sprsf-board", parent);
    this.player = new Player(this.root, () => this.draw(this.panels.filter((panel) => panel.moves)));
    this.player.bar.hidden = true;
    this.grid = element("div", "sprsf-grid", this.root);
    this.panels = [];
  }

  async update(bytes, onClick) {
    const data = (this.data = decode(bytes));
    this.onClick = onClick;
    try {
      await loadPlotly(data.plotly);
    } catch (error) {
      this.grid.textContent = error.message;
      return;
    }
    if (data !== this.data) return;
    if (this.panels.length === 0) this.grid.textContent = "";
    const style = getComputedStyle(this.root);
    const look = {
      ink: style.getPropertyValue("--st-text-color").trim(),
      paper: style.getPropertyValue("--st-background-color").trim(),
      font: style.fontFamily,
      scale: parseFloat(getComputedStyle(document.documentElement).fontSize) / 15,
      lines: data.large ? 2 : 1,
    };
    this.root.classList.toggle("sprsf-large", data.large);
    for (const panel of this.panels.splice(data.panels.length)) panel.remove();
    data.panels.forEach((spec, place) => {
      this.panels[place] ??= new Panel(this.grid, (point) => this.onClick(point), this.shareZoom);
      this.panels[place].update(spec, look);
    });
    this.player.update(data.player, data.run);
    await this.draw(this.panels);
    // What is on the screen now, for the browser tests and the latency benchmark.
    this.root.dataset.run = data.run;
    this.root.dataset.live = Boolean(data.player?.live);
  }

  shareZoom = (source, zoom) => {
    const { group } = source.spec;
    for (const panel of this.panels) {
      if (panel === source || (group && panel.spec.group === group)) panel.zoomTo(zoom);
    }
  };

  draw(panels) {
    return Promise.all(panels.map((panel) => panel.draw(this.player.cursor)));
  }

  remove() {
    this.data = null;
    this.player.playing = false;
    for (const panel of this.panels) panel.remove();
    this.root.remove();
  }
}

export default function ({ data, parentElement, setTriggerValue }) {
  if (!boards.has(parentElement)) boards.set(parentElement, new Board(parentElement));
  boards.get(parentElement).update(data, (point) => setTriggerValue("clicked", point));
  return () => {
    boards.get(parentElement)?.remove();
    boards.delete(parentElement);
  };
}
