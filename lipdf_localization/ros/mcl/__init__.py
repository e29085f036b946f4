"""The parts of the ``lipdf_mcl`` node; `lipdf_localization.ros.mcl.node` puts them together."""
