// Draws a page that carries its own data.
"use strict";
makeCharts().draw(JSON.parse(document.getElementById("data").textContent));
