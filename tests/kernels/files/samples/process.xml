<?xml version="1.0" encoding="UTF-8"?>
<Stackup schemaVersion="2.0">
  <Materials>
    <Material Name="Al" Type="Conductor" Permittivity="1" Conductivity="3e7"/>
    <Material Name="Nitride" Type="Dielectric" Permittivity="7" DielectricLossTangent="0.001"/>
    <Material Name="Oxide" Type="Dielectric" Permittivity="4" DielectricLossTangent="0" Conductivity="0"/>
    <Material Name="Si" Type="Semiconductor" Permittivity="11.7" Conductivity="10"/>
  </Materials>
  <ELayers LengthUnit="um">
    <Dielectrics>
      <Dielectric Name="Cap" Material="Nitride" Thickness="0.5"/>
      <Dielectric Name="ILD" Material="Oxide" Thickness="9"/>
      <Dielectric Name="Wafer" Material="Si" Thickness="200"/>
    </Dielectrics>
    <Layers>
      <Substrate Offset="200"/>
      <Layer Name="M1" Type="conductor" Zmin="1" Zmax="1.5" Material="Al" Layer="1"/>
      <Layer Name="V1" Type="via" Zmin="1.5" Zmax="5" Material="Al" Layer="2"/>
      <Layer Name="M2" Type="conductor" Zmin="5" Zmax="8" Material="Al" Layer="3"/>
      <Layer Name="Insulator" Type="conductor" Zmin="1.5" Zmax="1.6" Material="Nitride" Layer="4"/>
    </Layers>
  </ELayers>
</Stackup>
