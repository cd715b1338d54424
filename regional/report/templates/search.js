// The search box. It finds a basin, a label, a reach, or a longitude and latitude.
const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i", "’": "'" };
const folded = (text) =>
  text.toLowerCase().normalize("NFKD").replace(/[\u0300-\u036f]/g, "").replace(/[ßæœøłđðþı’]/g, (letter) => PLAIN_LETTERS[letter]).replace(/\s+/g, " ").trim();

class Search {
  constructor(map) {
    Object.assign(this, { map, last: null, turn: 0 });
    element("go").onsubmit = (event) => (event.preventDefault(), this.goTo(element("wanted").value.trim()));
    element("wanted").oninput = ({ target }) => {
      const names = new Set(this.matching(target.value).slice(0, 200).map(({ name }) => name));
      element("suggestions").replaceChildren(...[...names].slice(0, 8).map((name) => new Option(name)));
    };
  }

  // The pieces of a road or a border share one entry. Towns with the same name do not.
  get entries() {
    if (this.known) return this.known;
    const places = new Map();
    for (const feature of this.map.overlays.named) {
      const id = feature.kind === "point" ? feature : feature.kind + feature.label;
      if (!places.has(id)) places.set(id, { name: feature.label, features: [] });
      places.get(id).features.push(feature);
    }
    const all = [...places.values(), ...rows.map((row) => ({ name: String(row.basin), row }))];
    return (this.known = all.map((entry) => ({ ...entry, key: folded(entry.name) })));
  }

  // Whole names are best, then names that begin with the text, and then names that contain it.
  matching(text) {
    const typed = folded(text);
    const rank = ({ key, row }) => (key === typed ? (row ? 0 : 1) : key.startsWith(typed) ? 2 : 3);
    return typed ? this.entries.filter(({ key }) => key.includes(typed)).sort((a, b) => rank(a) - rank(b)) : [];
  }

  goTo(text) {
    const { map } = this;
    const pair = /^(-?[\d.]+)[°\s]*([EW]?)[,;\s]+(-?[\d.]+)[°\s]*([NS]?)$/i.exec(text.replaceAll("−", "-"));
    const signed = (value, side) => (/[WS]/i.test(side) ? -value : +value);
    const place = pair && placeOf(map.data, signed(pair[1], pair[2]), signed(pair[3], pair[4]));
    const reach = /^reach \d+$/i.test(text) && map.rivers.numbered(+text.slice(6));
    const all = this.matching(text);
    const exact = all.filter(({ key }) => key === folded(text));
    const found = exact.length || pair || reach ? exact : all;
    [this.turn, this.last] = [text === this.last ? (this.turn + 1) % (found.length || 1) : 0, text];
    const entry = found[this.turn];
    element("lost").textContent = entry || reach || place ? "" : "No such name or place is on this map. For coordinates, give the longitude first.";
    element("found").textContent = found.length > 1 ? `${entry.name} is match ${this.turn + 1} of ${found.length}. Press Go again for the next.` : "";
    if (entry?.row) choose(entry.row), map.frame(entry.row);
    else if (entry) map.showFeatures(entry.features);
    else if (reach) map.chooseReach(reach), map.view.show(boundsOf([reach]));
    else if (place) map.view.show(boundsOf([{ xy: place }])), map.click(place);
  }
}
