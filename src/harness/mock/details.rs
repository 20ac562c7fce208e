//! What the mock says about a port call when it is given no answer of the user's. The names inside are Fairway's own.

use crate::xml::{Element, Writer};

const PETROL_AND_PAINT: &str = r#"
<DangerousGoods UNNumber="1203" ProperShippingName="Petrol" IMOHazardClass="3" PackingGroup="II"
                NetWeightKg="18400" Location="Bay 12, row 04, tier 82"/>
<DangerousGoods UNNumber="1263" ProperShippingName="Paint" IMOHazardClass="3" PackingGroup="III"
                NetWeightKg="4200" Location="Bay 14, row 02, tier 84"/>"#;
const MIXED_CONTAINERS: &str = r#"
<DangerousGoods UNNumber="3480" ProperShippingName="Lithium ion batteries" IMOHazardClass="9"
                NetWeightKg="12600" Location="Bay 22, row 06, tier 82"/>
<DangerousGoods UNNumber="1830" ProperShippingName="Sulphuric acid" IMOHazardClass="8" PackingGroup="II"
                NetWeightKg="23000" Location="Bay 30, row 01, tier 82"/>
<DangerousGoods UNNumber="1950" ProperShippingName="Aerosols" IMOHazardClass="2.1"
                NetWeightKg="860" Location="Bay 06, row 03, tier 86"/>"#;
const FERTILIZER: &str = r#"
<DangerousGoods UNNumber="2067" ProperShippingName="Ammonium nitrate based fertilizer" IMOHazardClass="5.1"
                PackingGroup="III" NetWeightKg="950000" Location="Hold 2"/>"#;
const METHANOL: &str = r#"
<DangerousGoods UNNumber="1230" ProperShippingName="Methanol" IMOHazardClass="3" PackingGroup="II"
                NetWeightKg="6200000" Location="Tanks 1 to 6"/>"#;

const SECURITY: &str = r#"
<SecurityCertificate Valid="Y" IssuedBy="The flag state's administration" ApprovedSecurityPlan="Y"/>
<CompanySecurityOfficer Name="Security desk" EMail="security@shipping.example"/>
<Remarks>No special measures were taken at the last ten ports.</Remarks>"#;
const WASTE: &str = r#"
<WasteItem WasteType="Oily bilge water" ToBeDeliveredM3="6.5" RetainedM3="0" MaxStorageM3="24"/>
<WasteItem WasteType="Sewage" ToBeDeliveredM3="4" RetainedM3="1.5" MaxStorageM3="15"/>
<WasteItem WasteType="Plastics" ToBeDeliveredM3="0.8" RetainedM3="0" MaxStorageM3="3"/>"#;

/// The `Details` that a leg 2 about a port call asks for. Any other request gives `None`.
pub(super) fn of_call(request: Element<'_>) -> Option<String> {
    let wanted = request.subtree().find(|element| element.name() == "ShipCallResp")?;
    let first = |attribute| request.subtree().find_map(|element| element.attribute(attribute));
    let ship = first("IMONumber").or_else(|| first("MMSINumber")).unwrap_or_default();
    let contents = [
        ("GetHazmat", dangerous_goods(ship)),
        ("GetSecurity", SECURITY),
        ("GetWaste", WASTE),
    ];
    let mut out = Writer::default();
    out.open("Details");
    for (attribute, content) in contents {
        if wanted.attribute(attribute).is_some() {
            out.markup(content.trim());
        }
    }
    Some(out.finish())
}

/// A ship's cargo, as `DangerousGoods` elements. The last digit of its number chooses it, so that the demo notifies
/// the same goods that the mock later describes.
pub fn dangerous_goods(ship_number: &str) -> &'static str {
    match ship_number.chars().last() {
        Some('0' | '1') => METHANOL,
        Some('2' | '3') => FERTILIZER,
        Some('4'..='6') => MIXED_CONTAINERS,
        _ => PETROL_AND_PAINT,
    }
}
