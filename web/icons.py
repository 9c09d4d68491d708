"""Line icons, each one path on a 24-unit grid."""

_RING = "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0"

ICON_PATHS = {
    "bell": "M6 16v-5a6 6 0 0 1 12 0v5l2 2H4zM10 21h4",
    "chart": "M4 4v16h16M8 15l4-5 3 3 5-7",
    "check": _RING + "M8 12.5l3 3 5-6",
    "clock": _RING + "M12 7v5l3 2",
    "document": "M6 3h8l5 5v13H6zM14 3v5h5M9.5 13h6M9.5 17h6",
    "download": "M12 4v11M7 11l5 5 5-5M5 20h14",
    "grid": "M4 4h6v7H4zM14 4h6v4h-6zM14 12h6v8h-6zM4 15h6v5H4z",
    "leave": "M10 4H5v16h5M10 12h10M16 8l4 4-4 4",
    "menu": "M4 7h16M4 12h16M4 17h16",
    "people": "M6 8a3 3 0 1 0 6 0a3 3 0 1 0-6 0M3 20a6 6 0 0 1 12 0M16 5a3 3 0 0 1 0 6"
    "M18 15a6 6 0 0 1 3 5",
    "person": "M8 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0M5 21a7 6 0 0 1 14 0",
    "badge": "M5 5h14v16H5zM10 3h4v4h-4zM10 12a2 2 0 1 0 4 0a2 2 0 1 0-4 0M9 17.5h6",
    "plus": "M12 5v14M5 12h14",
    "search": "M4 11a7 7 0 1 0 14 0a7 7 0 1 0-14 0M16 16l5 5",
    "shield": "M12 3l8 3v6c0 4-3 8-8 9-5-1-8-5-8-9V6zM9 12l2 2 4-4",
    "sliders": "M4 7h9M17 7h3M15 4v6M4 17h3M11 17h9M9 14v6",
    "teams": "M9 3h6v5H9zM3 16h6v5H3zM15 16h6v5h-6zM12 8v4M6 16v-4h12v4",
    "upload": "M12 16V5M7 9l5-5 5 5M5 20h14",
    "warning": "M12 4l9 16H3zM12 10v4M12 17v.1",
    "watch": "M8 7h8l1 1v8l-1 1H8l-1-1V8zM9 7l1-4h4l1 4M9 17l1 4h4l1-4M12 10v2l1 1",
}
